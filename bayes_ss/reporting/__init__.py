"""Terminal tables, plots, the HTML report and saved results."""
