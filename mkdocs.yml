site_name: Hubplan
site_dir: .site
use_directory_urls: false # so that the site also opens from a folder
theme: {name: readthedocs, highlightjs: false}
plugins: [search]
exclude_docs: |
  *.py
  __pycache__/
markdown_extensions: [tables, {toc: {permalink: true}}]
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
nav:
  - Start: [index.md, tutorial.md, python.md, recipes.md, upgrading.md]
  - Describing a system: [study.md, calendar.md, costs.md, tariffs.md, finance.md, weather.md, outages.md, data.md, own-rules.md, pypsa.md]
  - Reading the answer: [business.md, what-if.md, report.md, results.md]
  - Methods:
      - choosing.md
      - compare.md
      - methods/README.md
      - methods/e2b.md
      - methods/ambo.md
      - methods/seagull.md
      - methods/tuned-aggregation.md
      - methods/bgan-chance.md
      - methods/benders.md
  - Large studies: [scale.md, workers.md, solvers.md, benchmarks.md]
  - Extending: [plugins.md, traits.md]
  - Reference:
      - reference/study.md
      - reference/parts.md
      - reference/equipment.md
      - reference/methods.md
      - reference/combinations.md
      - reference/api.md
