"""From the bytes of a submission to its inputs and files, within the limits."""
