"""What one request may ask of the desk, and how it is told no."""

BODY_BYTES = 1_000_000
SECONDS = 30.0  # of one search
QUEUE = 8  # requests that are being worked on or wait for it
MAX_DELAY = 240  # minutes
DRAFTS = 100  # plans that are kept without being issued
OFFERS = 20  # and of those that the desk has made by itself


class Refusal(Exception):
    """A request that is not carried out, with its HTTP status."""

    def __init__(self, status: int, *faults: str) -> None:
        super().__init__(*faults)
        self.status, self.faults = status, faults
