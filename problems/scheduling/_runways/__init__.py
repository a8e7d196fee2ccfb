"""Sequencing flights on identical runways: what `aircraft-landing` and `multi-runway-fairness` share."""
