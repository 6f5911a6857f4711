"""A call that is repeated under the same key, because its answer was lost, takes effect once."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from datetime import timedelta

from app.engine.common.errors import InputError
from app.service.storage.ledger import Ledger
from app.store import receipts
from app.store.receipts import Receipt

KEPT_FOR = timedelta(days=1)


@dataclass(frozen=True, slots=True)
class Once:
    """One call's key, which may be empty, and a digest of what the call asks for."""

    key: str
    fingerprint: str

    @classmethod
    def of(cls, key: str, *request: object) -> Once:
        return cls(key, hashlib.sha256(ascii(request).encode()).hexdigest()[:32] if key else "")

    def recall(self, ledger: Ledger) -> Receipt | None:
        if not self.key or self.key in ledger.unused_keys:
            return None
        if (receipt := receipts.get(ledger.connection, ledger.session.id, self.key)) is None:
            return None
        if receipt.fingerprint != self.fingerprint:
            raise InputError("Idempotency-Key", "was used for a different call; make a new key for each call")
        return receipt

    def remember(self, ledger: Ledger, first: int, size: int) -> None:
        if self.key:
            ledger.unused_keys.discard(self.key)
            receipt = Receipt(self.key, self.fingerprint, first, size, ledger.now)
            receipts.add(ledger.connection, ledger.session.id, receipt)
