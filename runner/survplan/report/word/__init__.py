"""Write the display model as RTF and DOCX, from one shared layout."""
