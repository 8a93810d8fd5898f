"""The forecasting models. `registry` names them; `protocol` says what one must do."""
