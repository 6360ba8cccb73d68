title: Degradation, burn-in and accelerated testing
author: the degradlib developers
copyright: "2026"
exclude_patterns: []

execute:
  execute_notebooks: "off"  # `degradlib book` runs them with papermill first

parse:
  myst_enable_extensions: [colon_fence, deflist, dollarmath]

html:
  home_page_in_navbar: true

sphinx:
  extra_extensions: [sphinx-mathjax-offline, sphinx.ext.autodoc, sphinx.ext.napoleon, degradlib.publish.hosting, degradlib.publish.reference]
  recursive_update: true
  config:
    include_patterns: ["book/**", "notebooks/**"]
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_js_files: [search.js]
    html_theme_options:
      navbar_persistent: []
      use_fullscreen_button: false
    myst_heading_anchors: 3
    myst_dmath_double_inline: true
    default_role: code
    autodoc_typehints: none
    autodoc_member_order: bysource
    autodoc_default_options: {members: true}
    napoleon_custom_sections: [[Attributes, params_style]]  # so that several names can share a line
    napoleon_use_param: false
    napoleon_use_rtype: false
    toc_object_entries_show_parents: hide
