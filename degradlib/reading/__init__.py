"""Reading files as people save them.

Other layers import from here. The names load on first use, so that the command line can list its flags without pandas.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
