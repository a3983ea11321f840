"""Small neural networks on lagged values.

- `ann`: start here. The model `ANN` builds the inputs, chooses the size, and averages networks.
- `network`: one network's outputs, and its training.
"""
