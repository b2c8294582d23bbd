-- One condition a line, in the database's own SQL. No row may match two lines.
-- Half-open ranges leave no gap, even for an id with a letter in it.

parid < '05'
parid >= '05' AND parid < '10'
parid >= '10' AND parid < '15'
parid >= '15' AND parid < '20'
parid >= '20' AND parid < '25'
parid >= '25'
parid IS NULL
