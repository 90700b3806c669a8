"""From a portfolio to premiums, and back-tests of them."""
