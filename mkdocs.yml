# `make docs` builds the site. Its navigation is the list in docs/index.md.
site_name: dropwake
site_description: Swimming droplets that avoid their own chemical trail
strict: true
# A browser finds no index.html by itself in a folder on disk.
use_directory_urls: false

theme:
  name: material
  custom_dir: manual/theme
  # Web fonts would come from another host.
  font: false
  favicon: droplet.svg
  icon:
    logo: material/water
  palette:
    primary: custom
    accent: custom
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - navigation.tabs
    - search.highlight
    # With no second sidebar, a line of code has room.
    - toc.integrate
extra:
  generator: false
extra_css:
  - manual.css

plugins:
  - search:
      # The parts of --save-every and tau_msd are words too.
      separator: '[\s\-_,:=.()\[\]"/]+'

hooks:
  - manual/hooks/navigation.py
  - manual/hooks/outside_pages.py
  - manual/hooks/tour.py
  - manual/hooks/examples.py
  - manual/hooks/equations.py
  - manual/hooks/offline_search.py

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # Anchors as GitHub makes them, so that one link serves both.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

validation:
  absolute_links: warn
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
