site_name: sktime-hdts
use_directory_urls: false
hooks: [docs/hooks/mathml.py]
exclude_docs: hooks/
extra_css: [css/tables.css]
plugins:
  - search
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
            heading_level: 3
            filters: ["!^_", "!^get_test_params$"]
validation:
  anchors: warn
  omitted_files: warn
nav:
  - Which method: index.md
  - Tutorials:
      - tutorials/demand.md
      - tutorials/macro.md
      - tutorials/markets.md
      - tutorials/residual-check.md
      - tutorials/volatility.md
  - Methods:
      - methods/automatic.md
      - methods/linked.md
      - methods/forecasters.md
      - methods/sparse-var.md
      - methods/preparation.md
      - methods/scenarios.md
      - methods/structure.md
      - methods/networks.md
      - methods/factors.md
      - methods/matrix-factors.md
      - methods/time-series-pca.md
      - methods/cointegration.md
      - methods/change-points.md
      - diagnostics.md
  - Using it:
      - inputs.md
      - regressors.md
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
  - api.md
  - architecture.md
