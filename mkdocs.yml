site_name: tiercut
strict: true
use_directory_urls: false  # so that the built site opens from a folder
hooks: [tools/site_hooks.py]

theme:
  name: material
  font: false  # no request to another site
  features: [content.code.copy, navigation.footer, navigation.sections]

extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # as on GitHub

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start:
      - Overview: index.md
      - Tutorial: tutorial.md
      - Which problem to choose: choosing.md
      - Glossary: glossary.md
  - Recipes:
      - Layers of a codebase: recipes/dependencies.md
      - Rings in payments: recipes/payments.md
      - A league over seasons: recipes/league.md
      - Bands in a catalogue: recipes/catalogue.md
      - Coming from GDS: recipes/gds.md
  - Problems:
      - rank: rank.md
      - layers: layers.md
      - cut: cut.md
      - cluster: cluster.md
      - judging.md
      - extending.md
  - In and out:
      - neo4j.md
      - selecting.md
      - write-back.md
      - files.md
      - reports.md
      - python.md
      - cypher.md
      - cypher-examples.md
  - Operating:
      - production.md
      - nightly.md
      - scheduling.md
      - docker.md
      - local-server.md
  - Reference:
      - options.md
      - api.md
      - methods.md
      - performance.md
      - testing.md
      - CHANGELOG.md
      - architecture.md
      - CONTRIBUTING.md
