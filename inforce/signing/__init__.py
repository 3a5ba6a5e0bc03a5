"""The actuary's judgment and signature: waivers, sign-off records, restatements, and verifying them."""
