"""The manual and the course as a site. ``python -m website`` builds it."""
