site_name: pulsexr
strict: true
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 3
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
extra_css: [tables.css]
hooks: [docs/notebook_pages.py, docs/api_page.py]
exclude_docs: |
  *.py
  __pycache__/
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            separate_signature: true
            show_root_heading: true
            show_source: false
nav:
  - index.md
  - tutorial.md
  - tutorial-ramp.md
  - Guides: [study.md, traits.md, review.md, rates.md, thermal.md, report.md, cleaning.md, ecg.md, wrist.md, hrv.md, toolkit.md, large-data.md]
  - Notebooks:
      - notebooks/1-first-rates.md
      - notebooks/2-days-on-a-cluster.md
      - notebooks/3-cleaning-a-logger-series.md
      - notebooks/4-thermal-limits.md
      - notebooks/5-an-ecg.md
      - notebooks/6-a-wristband.md
      - notebooks/7-windows-and-ufuncs.md
  - Reference: [glossary.md, files.md, clocks.md, ecg-files.md, signals.md, robust.md, methods.md, benchmarks.md, api.md]
  - Coming from:
      - heartbeatr: from/heartbeatr.md
      - boxfilter: from/boxfilter.md
      - EGM: from/egm.md
      - Heart functions: from/heart-functions.md
      - wearables: from/wearables.md
  - upgrading.md
  - contributing.md
