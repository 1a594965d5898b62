"""From a record of customers to rates and distributions."""
