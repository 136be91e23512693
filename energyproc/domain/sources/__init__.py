"""What delivers energy or money: contracts, hedges, suppliers, own plant and the market."""
