"""The works that pdmt cites, in works.toml, under keys such as "Holm (1979)".

Claims, origins and records hold the keys; the paragraph, the reference list, BibTeX and the manual look them up here.
"""
