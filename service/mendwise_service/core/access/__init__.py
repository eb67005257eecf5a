"""Who may do what: API keys, browser sessions, and the gate that every request passes."""
