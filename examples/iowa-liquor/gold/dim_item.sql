-- Finding the last day first leaves few lines to compare.
WITH last_day AS (
  SELECT item_no, max(sale_date) AS sale_date FROM silver.iowa_sales_strict GROUP BY item_no
)
SELECT item_no, item_desc, category, category_name, vendor_no, vendor_name, pack, bottle_volume_ml
FROM silver.iowa_sales_strict
SEMI JOIN last_day USING (item_no, sale_date)
QUALIFY row_number() OVER (PARTITION BY item_no ORDER BY invoice_line_no DESC) = 1
