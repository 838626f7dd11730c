"""Draw figures from their descriptions, as SVG, PDF and PNG."""
