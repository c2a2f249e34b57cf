"""Tables, figures and the HTML report, all from results.h5 alone."""
