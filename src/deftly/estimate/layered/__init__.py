"""Samples with several periods or imputations. Each is a layer, estimated by itself and then combined."""
