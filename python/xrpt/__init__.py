"""Model-based testing: `xrpt.check("model.toml", MySystem())` drives an object and judges it by a model."""

from xrpt._check import Result, check
from xrpt._programs import Error
from xrpt._serve import serve
from xrpt._values import Output

__all__ = ["Error", "Output", "Result", "check", "serve"]
