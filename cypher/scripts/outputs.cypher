// Which written results are whole. Trust a property only while its state is 'complete'.
MATCH (output:TiercutOutput)
RETURN output.property AS property, output.state AS state
ORDER BY property;
