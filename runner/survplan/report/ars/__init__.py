"""Write the results for other tools, in the CDISC Analysis Results Standard (ARS)."""
