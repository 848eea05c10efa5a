site_name: sktime-hdts
site_description: High-dimensional time series for sktime
use_directory_urls: false
hooks: [docs/hooks/captions.py, docs/hooks/mathml.py, docs/hooks/reference.py]
exclude_docs: hooks/
# The site loads nothing from the network. Web fonts, `repo_url` and Mermaid diagrams would.
theme:
  name: material
  font: false
  palette: { primary: teal, accent: teal }
  icon: { logo: material/chart-multiline }
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - search.highlight
    - toc.follow
extra:
  polyfills: [js/iframe-worker.js]
extra_css: [css/manual.css]
markdown_extensions:
  - pymdownx.highlight: { pygments_lang_class: true }
  - pymdownx.superfences
  - toc: { permalink: true }
plugins:
  - search
  - offline # search also works when the pages are opened as files
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: { warnings: false }
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            merge_init_into_class: true
            line_length: 88
            extensions: [docs/hooks/reference.py]
            docstring_section_style: list
            heading_level: 3
            filters: ["!^_", "!^get_test_params$"]
validation:
  anchors: warn
  omitted_files: warn
nav:
  - index.md
  - Tutorials:
      - tutorials/power.md
      - tutorials/demand.md
      - tutorials/macro.md
      - tutorials/markets.md
      - tutorials/residual-check.md
      - tutorials/volatility.md
  - The papers' methods:
      - methods/factors.md
      - methods/matrix-factors.md
      - methods/time-series-pca.md
      - methods/cointegration.md
      - methods/change-points.md
      - diagnostics.md
  - Forecasting:
      - methods/automatic.md
      - methods/linked.md
      - methods/forecasters.md
      - methods/sparse-var.md
      - methods/preparation.md
      - methods/scenarios.md
      - methods/structure.md
      - methods/networks.md
  - Using it:
      - inputs.md
      - regressors.md
      - pretraining.md
      - large-tables.md
      - backtesting.md
      - sktime.md
      - saving.md
      - from-hdtsa.md
  - Evidence:
      - leaderboard.md
      - accuracy.md
      - ablation.md
      - calibration.md
      - performance.md
      - papers.md
  - Reference:
      - api.md
      - architecture.md
