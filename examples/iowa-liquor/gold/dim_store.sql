-- Finding the last day first leaves few lines to compare.
WITH last_day AS (
  SELECT store_id, max(sale_date) AS sale_date FROM silver.iowa_sales_strict GROUP BY store_id
)
SELECT store_id, store_name, address, city, zipcode, county_number, county
FROM silver.iowa_sales_strict
SEMI JOIN last_day USING (store_id, sale_date)
QUALIFY row_number() OVER (PARTITION BY store_id ORDER BY invoice_line_no DESC) = 1
