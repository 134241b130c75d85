"""A result for people and for other tools: tables, figures and export."""
