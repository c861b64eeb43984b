"""Results as people read them: documents, and their renderers for a terminal, a page and a workbook."""
