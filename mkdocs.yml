# The manual as a site: `python3 bootstrap.py zensical build --strict` writes it to site/,
# and `python3 bootstrap.py zensical serve` shows it. It loads nothing from any other host.
site_name: hybridload
site_description: Backtest and run electricity load forecasts
dev_addr: 127.0.0.1:8000
theme:
  font: false  # the theme's own fonts would come from Google
  features: [content.code.copy, search.highlight]
markdown_extensions:
  - tables
  - toc: {permalink: true}
  - pymdownx.highlight
  - pymdownx.superfences
