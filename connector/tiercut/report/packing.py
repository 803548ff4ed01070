"""Scripts and data as gzip in Base64: small, and inert whatever text they hold."""

import base64
import gzip
import json
from typing import Any


def pack(text: str) -> str:
    return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()


def pack_json(value: Any) -> str:
    return pack(json.dumps(value, separators=(",", ":"), ensure_ascii=False, allow_nan=False))
