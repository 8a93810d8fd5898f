# The manual as a site: `python3 bootstrap.py zensical build --strict` writes it to site/,
# and `python3 bootstrap.py zensical serve` shows it. It loads nothing from any other host.
site_name: hybridload
site_description: Backtest and run electricity load forecasts
dev_addr: 127.0.0.1:8000
nav:
  - index.md
  - tutorial.md
  - Guides:
      - guides/your-grid.md
      - guides/compare.md
      - guides/every-night.md
      - guides/many-series.md
      - guides/your-model.md
  - models.md
  - glossary.md
  - Reference:
      - reference/commands.md
      - reference/experiments.md
      - reference/keys.md
      - reference/python.md
      - reference/data.md
      - reference/sources.md
      - reference/own-models.md
      - reference/fleets.md
      - reference/running.md
      - reference/run-folder.md
      - reference/reports.md
      - reference/verdict.md
      - reference/explain.md
      - reference/tracking.md
      - reference/forecasting.md
      - reference/updates.md
      - reference/scheduling.md
      - reference/alerts.md
      - reference/upgrading.md
  - How it works:
      - how-it-works/inputs.md
      - how-it-works/cleaning.md
      - how-it-works/input-checks.md
      - how-it-works/method.md
      - how-it-works/baselines.md
      - how-it-works/best.md
      - how-it-works/holidays.md
      - how-it-works/totals.md
      - how-it-works/accuracy.md
      - how-it-works/significance.md
      - how-it-works/speed.md
      - how-it-works/architecture.md
theme:
  font: false  # the theme's own fonts would come from Google
  features: [content.code.copy, search.highlight]
markdown_extensions:
  - tables
  - toc: {permalink: true}
  - pymdownx.highlight
  - pymdownx.superfences
