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
  - Guides:
      - Assigning reviewers: guides/reviewers.md
      - Courses and projects: guides/courses.md
      - A rota: guides/rota.md
      - Deciding by lot: guides/chance.md
      - A household: guides/household.md
  - Input and output:
      - Input files: dividing/input-files.md
      - Spreadsheets and surveys: dividing/spreadsheets.md
      - Tables of limits: dividing/limit-tables.md
      - Conference systems: dividing/exports.md
      - Reports: dividing/reports.md
  - Dividing:
      - Concepts: dividing/concepts.md
      - Quotas and entitlements: dividing/quotas.md
      - Which rule?: dividing/which-rule.md
      - What auto does: dividing/auto.md
      - Lotteries: dividing/lotteries.md
      - Rounds and money: dividing/rounds-and-money.md
      - Solving: dividing/solve.md
      - Repairing an allocation: dividing/repair.md
  - Plugins:
      - Tutorial: research/tutorial.md
      - Writing plugins: research/plugins.md
      - Writing an axiom: research/axioms.md
      - Writing a solver: research/solvers.md
      - Writing a format or an export: research/formats.md
      - Cookbook: research/cookbook.md
  - Research:
      - Falsifying: research/falsify.md
      - Properties of rules: research/properties.md
      - Comparing: research/compare.md
      - Proving: research/prove.md
      - The paper: research/paper.md
      - The X-Y-Z map: research/map.md
  - Reference:
      - Command line: reference/command-line.md
      - JSON: reference/json.md
      - Rules: reference/rules.md
      - Python API: reference/python.md
      - Architecture: reference/architecture.md
      - Performance: reference/performance.md
      - Limits: reference/limits.md
