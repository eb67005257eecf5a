"""What a fleet's record says before any model is fitted."""

from mendwise.summaries.summary import Summary, SummaryOptions, summarize

__all__ = ["Summary", "SummaryOptions", "summarize"]
