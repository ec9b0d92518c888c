"""What a decision maker needs, computed from joint draws of mean cost and effect. Nothing here fits a model."""
