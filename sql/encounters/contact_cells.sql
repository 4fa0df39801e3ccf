-- The cells that have contacts, with their centres.
SELECT DISTINCT "row", "column", ("row" + 0.5) * $cell_deg AS lat, ("column" + 0.5) * 2 * $cell_deg AS lon FROM daily_contacts
