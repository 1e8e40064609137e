"""The preview of a form's files. They are read by the run's own readers, in a worker."""
