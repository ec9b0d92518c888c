"""What the pages share: the frame, the session's workspace, widgets, and each kind's forms."""
