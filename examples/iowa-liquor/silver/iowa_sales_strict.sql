-- The rules are in pipeline.ts.
SELECT * FROM silver.iowa_sales_clean
