"""Importing nbgrader without the parts that `pdc` seldom or never uses, which are slow to import.

For example, `nbgrader/__init__.py` takes one function from each of its Jupyter server extensions,
and so imports a whole web server. While nbgrader is being imported, each such module is replaced
by a stand-in, which imports the real one only when it is used.
"""

import gc
import importlib
import sys
from functools import partial
from types import ModuleType
from typing import Any

# Each slow module, with the functions that are taken from it by `from module import name`.
_POSTPONED = {
    **{
        f"nbgrader.server_extensions.{name}": "load_jupyter_server_extension"
        for name in ("assignment_list", "course_list", "validate_assignment", "formgrader")
    },
    "setuptools.archive_util": "unpack_archive unpack_tarfile unpack_zipfile",
    "requests": "",
    "bs4": "BeautifulSoup",
    "nbconvert.filters.strings": "add_anchor add_prompts ascii_only clean_html comment_lines "
    "get_lines html2text ipython2python path2url posix_path prevent_list_blocks strip_dollars "
    "strip_files_prefix strip_trailing_newline text_base64 wrap_text",
}


class _StandIn(ModuleType):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        for function in _POSTPONED[name].split():
            setattr(self, function, partial(self._call, function))

    def __getattr__(self, name: str) -> Any:
        """All else comes from the real module, except what Python asks, such as `__path__`."""
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(self._real(), name)

    def _call(self, function: str, /, *args: Any, **kwargs: Any) -> Any:
        return getattr(self._real(), function)(*args, **kwargs)

    def _real(self) -> ModuleType:
        self.withdraw()
        return importlib.import_module(self.__name__)

    def withdraw(self) -> None:
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]


def import_nbgrader(module: str = "nbgrader") -> None:
    """Import one of nbgrader's modules, so that an ordinary `import` of it then takes no time."""
    if module in sys.modules:
        return
    stand_ins = {name: _StandIn(name) for name in _POSTPONED if name not in sys.modules}
    sys.modules.update(stand_ins)
    was_collecting = gc.isenabled()
    gc.disable()  # importing makes many objects, and hardly any garbage
    try:
        importlib.import_module(module)
    except ImportError:  # another version, which wants more of them: it is imported as usual later
        pass
    finally:
        for stand_in in stand_ins.values():
            stand_in.withdraw()
        gc.freeze()  # nor need later collections look at those objects
        if was_collecting:
            gc.enable()
