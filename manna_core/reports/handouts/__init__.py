"""What goes out to those who took part: a roster to post, a workbook, and a letter for each."""
