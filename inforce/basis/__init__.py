"""Control of the valuation basis: listing, comparing, spreadsheets and approval."""
