"""Sphinx's settings."""

import obsrisk

project = "obsrisk"
release = obsrisk.__version__
extensions = ["myst_nb", "sphinx_copybutton", "website.formulas"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3  # as GitHub makes them, so that one link serves both
myst_dmath_double_inline = True
smartquotes_action = "D"  # dashes alone, so that a quoted value can be copied into code

nb_execution_mode = "off"  # the lessons store their outputs; pages.py has the manual's pages run
nb_execution_in_temp = True
nb_execution_timeout = 600
nb_execution_show_tb = True
nb_merge_streams = True

html_theme = "furo"
html_title = f"obsrisk {release}"
html_math_renderer = "mathml"
html_static_path = ["static"]
html_css_files = ["style.css"]
html_show_copyright = False
html_copy_source = False
copybutton_exclude = ".linenos, .gp, .go"
