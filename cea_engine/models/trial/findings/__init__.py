"""What a trial's fit finds besides the answer."""
