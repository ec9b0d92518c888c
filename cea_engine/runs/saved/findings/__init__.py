"""The saved form of each kind's findings. A kind's module defines FINDINGS."""
