"""The compiled valuation of a book of policies. The modules of `plain/` are the same model, written to be read.

There is one projection, `stepping.project`, and products configure it. A policy's future falls into stretches in which
only its rates by age change, once a year. Within a policy year the monthly cash flows then form a geometric series, so
the projection steps by years; it steps by months only where a benefit changes monthly. Nothing is approximated.
"""
