site_name: Manna
site_description: Divide indivisible goods and chores fairly, and check the result exactly.
strict: true
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
exclude_docs: |
  __pycache__/
markdown_extensions:
  - toc:
      permalink: true
  - pymdownx.highlight
  - pymdownx.superfences
nav:
  - Getting started: index.md
  - Dividing:
      - Input files: input-files.md
      - Concepts: concepts.md
      - Which rule?: which-rule.md
      - Solving: solve.md
      - Reports: reports.md
  - Research:
      - Plugin tutorial: tutorial.md
      - Writing plugins: plugins.md
      - Falsifying: falsify.md
      - Comparing: compare.md
      - Proving: prove.md
      - The paper: paper.md
      - The X-Y-Z map: map.md
  - Reference:
      - Command line and JSON: command-line.md
      - Python API: python.md
      - Architecture: architecture.md
      - Performance: performance.md
      - Limits: limits.md
