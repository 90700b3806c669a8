"""The models, on numpy and scipy. All are in the flat namespace of `robustcred`."""
